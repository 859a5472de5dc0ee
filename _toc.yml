format: jb-book
root: book/intro
parts:
  - caption: Before you start
    chapters:
      - file: book/00_primer
  - caption: Chapters
    numbered: 2
    chapters:
      - file: book/01_system_model
      - file: book/02_radar_glrt
      - file: book/03_null_space_projection
      - file: book/04_lower_bound
      - file: book/05_lmi_derivation
      - file: book/06_algorithm
      - file: book/07_results
      - file: book/08_detection_design
      - file: book/09_own_channels
      - file: book/10_codesign
      - file: book/11_joint_method
      - file: book/12_real_radars
      - file: book/13_space_or_time
  - caption: Reference
    chapters:
      - file: book/errata
      - file: book/performance
      - file: book/notation
      - file: book/files
      - file: book/api
      - file: book/bibliography
      - file: book/licences
