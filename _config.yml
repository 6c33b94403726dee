title: HIV in Cuba, replicated
author: the cuba-hiv contributors
copyright: "2026"
exclude_patterns: [_build, ".*", "*venv*", benchmarks, data, docs, lib, notebooks, tests, "**.ipynb_checkpoints"]

# cuba_hiv.book.extension runs the pages under these settings, in parallel.
execute:
  execute_notebooks: cache
  timeout: 600
  run_in_temp: true
  stderr_output: error

latex:
  use_jupyterbook_latex: false  # the PDF is printed from the site

html:
  extra_footer: Text under CC BY 4.0, code under the MIT licence. These are historical models, not guidance for policy or care.

sphinx:
  extra_extensions: [cuba_hiv.book.extension]
  recursive_update: true
  config:
    include_patterns: [index.md, "chapters/**"]
    language: en
    nitpicky: true
    mathjax_path: tex-svg.js  # copied from the sphinx-mathjax-offline package
    numfig_format: {figure: Fig. S%s, table: Table S%s}  # apart from the papers' numbers
    myst_linkify_fuzzy_links: false
    myst_heading_anchors: 4
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_show_search_summary: false  # summaries are fetched, which file:// forbids
    html_context: {default_mode: auto}
    html_theme_options:
      navbar_persistent: []

    # The reference is made from the docstrings, which give each type in words.
    default_role: code
    add_module_names: false
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    autodoc_member_order: bysource
    autodoc_default_options: {no-value: true}
    nitpick_ignore_regex: [["py:class", ".*"], ["py:exc", ".*"]]
    toc_object_entries_show_parents: hide
    html_sidebars: {"_modules/**": []}  # a page of source shows none, and each is slow to make
