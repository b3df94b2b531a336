name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions:
  contents: read

jobs:
  ci:
    # zizmor prefers the newer `$/` form of this path, which actionlint does not accept.
    uses: ./.github/workflows/ci.yml # zizmor: ignore[self-repository]

  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    # A binary can need a glibc as new as the one that it was built on. Debian 12 keeps that from
    # rising with the runner's image.
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false
      - name: Check that the tag names the version
        run: |
          id=$(cargo pkgid --locked --package sotion-conformance)
          version=${id##*[#@]}
          if [ "$GITHUB_REF_NAME" != "v$version" ]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but Cargo.toml has version $version."
            exit 1
          fi
      - run: apt-get update && apt-get install --yes --no-install-recommends python3-venv
      - run: scripts/release
      - run: RELEASE_DIR=target/dist scripts/check-install archives wheels
      - uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
        with:
          name: dist
          path: target/dist
          if-no-files-found: error

  # This job alone may write to the repository, and it runs none of the code that was built.
  attach:
    needs: [ci, build]
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: dist
          path: dist
      # Users pin a file by its checksum, so a file that the release already has is not replaced.
      - name: Attach the files to the tag's release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" dist/*
          else
            gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
          fi
