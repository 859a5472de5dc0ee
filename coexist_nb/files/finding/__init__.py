"""Finding arrays by name.

`contents` walks the file, `names` matches what it meets, and `selection` reads what matched.
"""
