format: jb-book
root: book/intro
parts:
  # Numbered chapters go first, in a part with `caption: Chapters` and `numbered: 2`.
  - caption: Reference
    chapters:
      - file: book/bibliography
