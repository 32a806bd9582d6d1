"""Writing the synthetic days that the project keeps."""
