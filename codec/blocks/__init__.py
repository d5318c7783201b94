"""Between pictures and models: a picture of any layout as blocks of unsigned levels, and back."""
