"""Reading do-file text: comments, blocks, macros, expressions, varlists and options."""
