"""What several formats share: unpacking, lines, named arrays, and matrices with their names."""
