project('records', 'c')
executable('target', 'main.c', link_with: [static_library('records', 'records.c'), shared_library('names', 'names.c')])
