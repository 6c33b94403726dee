format: jb-book
root: index
parts:
  - caption: Background
    chapters:
      - file: chapters/setting
      - file: chapters/data
  - caption: The replication
    chapters:
      - file: chapters/arazoza2000
      - file: chapters/rapatski2006
      - file: chapters/hsieh2010
      - file: chapters/lounes2012
      - file: chapters/four-models
      - file: chapters/errata
      - file: chapters/ledger
  - caption: Our own answers
    chapters:
      - file: chapters/hindsight
      - file: chapters/undiagnosed
      - file: chapters/tracing
      - file: chapters/cuba-model
      - file: chapters/second-period
      - file: chapters/resumen
  - caption: Your own work
    chapters:
      - file: chapters/your-data
      - file: chapters/reading-files
      - file: chapters/library
  - caption: Reference
    chapters:
      - file: chapters/reference/index
        sections:
          - file: chapters/reference/models
          - file: chapters/reference/solvers
          - file: chapters/reference/analysis
          - file: chapters/reference/fitting
          - file: chapters/reference/reader
          - file: chapters/reference/surveillance
          - file: chapters/reference/display
          - file: chapters/reference/data
          - file: chapters/reference/arazoza2000
          - file: chapters/reference/rapatski2006
          - file: chapters/reference/hsieh2010
          - file: chapters/reference/lounes2012
          - file: chapters/reference/cuba
          - file: chapters/reference/hindsight
      - file: chapters/glossary
      - file: chapters/references
