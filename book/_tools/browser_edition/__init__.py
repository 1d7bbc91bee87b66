"""The browser edition: JupyterLite and Pyodide, with mgcore and the chapters in them."""
