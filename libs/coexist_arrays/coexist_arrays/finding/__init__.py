"""Finding arrays by name.

`contents` walks the file, and `names` matches what it meets, with the words of `parts`. `selection`
chooses among the matches, and reads them.
"""
