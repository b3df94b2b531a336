# Tests a staging site with sotion-conformance: quickly for each pull request, and fully each night.
# Copy this file to .github/workflows/. The variables and secrets are explained in docs/ci.md of
# sotion-conformance.
name: Conformance

on:
  pull_request:
  schedule:
    - cron: "0 3 * * *"
  workflow_dispatch:
    inputs:
      clean-up-after:
        description: The ID of a workflow run whose clean-up did not finish. Leave it empty to test.

permissions:
  contents: read

env:
  SOTION_BASE_URL: ${{ vars.SOTION_BASE_URL }}
  SOTION_SITE: ${{ vars.SOTION_SITE }}

jobs:
  # A job's condition cannot read secrets. Looking for the key here lets the test show as skipped
  # when there is none, where a job of skipped steps would show as passed.
  look-for-key:
    runs-on: ubuntu-latest
    timeout-minutes: 5
    outputs:
      found: ${{ steps.key.outputs.found }}
    steps:
      - id: key
        env:
          FOUND: ${{ secrets.SOTION_API_KEY != '' }}
        run: |
          echo "found=$FOUND" >>"$GITHUB_OUTPUT"
          if [ "$FOUND" = true ]; then exit 0; fi
          if [ "$GITHUB_EVENT_NAME" != pull_request ]; then
            echo "::error title=No key::Add the secret SOTION_API_KEY to the repository."
            exit 1
          fi
          message="Conformance was not tested, since this pull request has no SOTION_API_KEY. Forks and Dependabot get no Actions secrets."
          echo "::warning title=Not tested::$message"
          echo "$message" >>"$GITHUB_STEP_SUMMARY"

  conformance:
    needs: look-for-key
    if: needs.look-for-key.outputs.found == 'true' && !inputs.clean-up-after
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false

      - &install
        name: Install sotion-conformance
        env:
          CONFORMANCE_ARCHIVE_URL: ${{ vars.CONFORMANCE_ARCHIVE_URL }}
          CONFORMANCE_SHA256: ${{ vars.CONFORMANCE_SHA256 }}
        run: |
          : "${CONFORMANCE_ARCHIVE_URL:?set this repository variable}" "${CONFORMANCE_SHA256:?set this repository variable}"
          cd "$(mktemp -d -p "$RUNNER_TEMP")"
          curl --fail --silent --show-error --location --retry 3 --output archive.tar.gz "$CONFORMANCE_ARCHIVE_URL"
          echo "$CONFORMANCE_SHA256  archive.tar.gz" | sha256sum --check
          tar -xzf archive.tar.gz --strip-components 1
          echo "$PWD" >>"$GITHUB_PATH"

      # Keep the exec. A runner cancels a job by signalling only the step's shell. Without exec the
      # run would live on and hold its ledger, and the clean-up below would fail.
      - name: Test
        id: test
        env:
          SOTION_API_KEY: ${{ secrets.SOTION_API_KEY }}
        run: |
          if [ "$GITHUB_EVENT_NAME" = pull_request ]; then
            depth=(--quick --max-time 5m)
          else
            depth=(--max-time 30m)
          fi
          exec sotion-conformance run "${depth[@]}" --baseline baseline.json \
            --junit out/junit.xml --html out/report.html --ledger-dir out/ledgers

      # A cancelled job is ended after five minutes. This step takes little more than three of them,
      # so that the ledger of whatever is left can still be uploaded.
      - name: Clean up
        if: always() && steps.test.outcome != 'skipped'
        env:
          SOTION_API_KEY: ${{ secrets.SOTION_API_KEY }}
        run: |
          if ! timeout --kill-after 10s 3m sotion-conformance cleanup --ledger-dir out/ledgers; then
            echo "::error title=Clean-up not finished::Test members may be left on the site. Run this workflow by hand with clean-up-after set to $GITHUB_RUN_ID."
            exit 1
          fi

      - name: Upload the reports and any ledger
        if: always() && steps.test.outcome != 'skipped'
        uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
        with:
          name: conformance-${{ github.run_attempt }}
          path: out
          if-no-files-found: ignore

  finish-clean-up:
    needs: look-for-key
    if: inputs.clean-up-after
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      actions: read # The ledger is an artifact of another workflow run.
    steps:
      - *install

      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          run-id: ${{ inputs.clean-up-after }}
          github-token: ${{ github.token }}
          pattern: conformance-*
          merge-multiple: true
          path: out

      # With no ledger, cleanup would succeed without looking at the site.
      - name: Clean up
        env:
          SOTION_API_KEY: ${{ secrets.SOTION_API_KEY }}
        run: |
          if ! compgen -G 'out/ledgers/*.jsonl'; then
            echo "::error title=No ledger::That run uploaded no ledger. If it left members, use cleanup --run with the tag from its log."
            exit 1
          fi
          exec sotion-conformance cleanup --ledger-dir out/ledgers
