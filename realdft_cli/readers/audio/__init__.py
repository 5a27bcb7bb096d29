"""Audio files and raw samples."""
