title: Radar and Full-Duplex Cellular Coexistence
author: ""
copyright: ""
only_build_toc_files: true
exclude_patterns: [".*", build, dist, "*.egg-info", benchmarks, coexist_nb, libs, node_modules, scripts, tests]

repository:
  url: ""  # The repository's public address. Setting it turns on the Binder button.
  branch: main

launch_buttons:
  binderhub_url: https://mybinder.org
  notebook_interface: jupyterlab

execute:
  execute_notebooks: cache  # Our extension fills the cache anew for each build, on every core.
  timeout: 900

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - sphinx_exercise
    - sphinx_proof
    - coexist_nb.display.sphinx_extension
  config:
    language: en_GB
    html_context: {default_mode: auto}
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    default_role: literal
    autodoc_member_order: bysource
    autodoc_typehints: none  # The docstrings give shapes and units, which say more.
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    # Types of other packages could be linked only by fetching their inventories.
    nitpick_ignore_regex: [["py:(class|obj|data|exc)", ".*"]]
    html_theme_options:
      navbar_persistent: []
      footer_content_items: [extra-footer.html]
      extra_footer: >-
        After S. Biswas, K. Singh, O. Taghizadeh and T. Ratnarajah, “Coexistence of MIMO Radar and
        FD MIMO Cellular Systems with QoS Considerations”, IEEE Trans. Wireless Commun., 2018.
