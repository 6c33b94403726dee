"""From a line list, which has one row a person, to a table of counts by year.

`read_cases`, in `counting`, takes each file through `sheets` and `people`, and adds the people up.
`headings`, `dates` and `answers` say what one cell means, and `whole_years` which years to trust.
`recognition` keeps a line list from being read as a table of counts.

No message here may quote a cell. Even a heading is quoted only if we know all of its words, for a
file with no headings has a person in their place.
"""
