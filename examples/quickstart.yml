format_version: '2.0'

input_files: 'quickstart.c'

properties:
  - property_file: properties/coverage-branches.prp

options:
  language: C
  data_model: LP64
