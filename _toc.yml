format: jb-book
root: index
parts:
  - caption: The replication
    chapters:
      - file: chapters/data
      - file: chapters/arazoza2000
      - file: chapters/rapatski2006
      - file: chapters/hsieh2010
      - file: chapters/lounes2012
      - file: chapters/ledger
  - caption: Beyond the papers
    chapters:
      - file: chapters/hindsight
      - file: chapters/your-data
      - file: chapters/reading-files
      - file: chapters/library
