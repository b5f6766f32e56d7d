"""What a user gives: the errors raised about it, the declarations of options, and the text of files."""
