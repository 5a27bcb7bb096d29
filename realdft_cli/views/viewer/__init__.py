"""`realdft view`: a full-screen look at one signal, or at a pipe as it runs."""
