"""From a user's files to one table of counts by year.

`read_table`, in `reading`, checks its arguments into a `Request`, and then runs three stages:

1. `files` opens each file, folder or zip. It gives a `Grid` of cells for each text file or sheet.
2. `tables` finds the headings and the years in each grid. It gives a `Table` of the wanted rows.
3. `series` finds the cells of each series in a table, and adds them up to a count a year.

Each stage notes what it leaves out, and refuses what could mean two things. `cells` says what one
heading, label, year or count means, and `flags` gives the commands the same arguments.

`cases` has `read_cases`, which gives the same table from files with one row a person.

Nothing here imports the modelling core, SymPy, numba or Matplotlib, so the command starts quickly.
"""
