title: Strategy frequencies in Minority Games
author: the mgcore developers
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [_build, build, ".*", "**.ipynb_checkpoints"]

# Set the URL to get the repository, Binder and Colab buttons. See book/reference/publishing.md.
repository:
  url: ""
  branch: main

launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: https://mybinder.org
  colab_url: https://colab.research.google.com

execute:
  execute_notebooks: cache
  timeout: 900

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions: [sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx.ext.viewcode]
  recursive_update: true
  local_extensions:
    book._tools.site.extension: .
  config:
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: code
    html_context:
      default_mode: auto
    html_css_files: [book.css]
    html_js_files: [page.js, downloads.js, explorer.js]
    html_show_copyright: false
    html_static_path: [book/_static]
    html_theme_options:
      navbar_persistent: []
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_execution_raise_on_error: true
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    nb_render_markdown_format: myst
