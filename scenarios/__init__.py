"""The shipped studies, and their schema and loader."""
