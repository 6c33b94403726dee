name: book

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 5 1 * *"  # monthly
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    steps:
      - uses: actions/checkout@v5
      - run: bash .ci/run
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: |
            _build/html/_sources
            !_build/html/_sources/**/*.md
          if-no-files-found: error

  newest-python:  # the newest for which every pin has a wheel
    runs-on: ubuntu-latest
    container: python:3.14-bookworm
    steps:
      - uses: actions/checkout@v5
      - run: make test

  publish:
    if: github.event_name != 'pull_request' && github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
      - uses: actions/download-artifact@v7
        with:
          name: notebooks
      - name: Publish the branch that Binder and Colab open
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          echo "git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY@$GITHUB_SHA" > requirements.txt
          echo python-3.11 > runtime.txt
          gh auth setup-git
          git init -q -b notebooks
          git add .
          git -c user.name=github-actions -c user.email= commit -qm "Notebooks for $GITHUB_SHA"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" notebooks
