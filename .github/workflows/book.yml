# Runs every check, and publishes the default branch's book to GitHub Pages.
# This workflow has been checked with actionlint, but has not yet run on GitHub.
name: Book

on:
  push:
  pull_request:
  workflow_dispatch:

permissions: {}

# One run at a time for each branch, so that an older book never replaces a newer one.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

env:
  CHROMIUM: google-chrome  # The runner has it, and Ubuntu's chromium is a snap.

jobs:
  package:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v6
        with:
          node-version: "24"
      - name: Lint, and test the packages
        run: .ci/run package

  book:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    permissions:
      contents: read
    outputs:
      uploaded: ${{ steps.upload.outcome }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: actions/setup-node@v6
        with:
          node-version: "24"
      - name: Point the Binder button at this repository
        env:
          BRANCH: ${{ github.event.repository.default_branch }}
        run: python -m scripts.publish "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" "$BRANCH"
      - name: Build and test the book
        env:
          # Ubuntu restricts the namespaces that WebKit's sandbox uses. WebKit opens only this book.
          WEBKIT_DISABLE_SANDBOX_THIS_IS_DANGEROUS: "1"
        run: .ci/run book
      - id: upload
        if: >-
          github.event_name != 'pull_request'
          && github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    needs: [package, book]
    if: needs.book.outputs.uploaded == 'success'
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
