"""Reading a saved spectrum back."""
