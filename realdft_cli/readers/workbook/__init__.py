"""XLSX, XLS and ODS. A sheet is written out as text, so that every rule for tables holds for it too."""
