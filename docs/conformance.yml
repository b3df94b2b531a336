# Tests a staging site with sotion-conformance: quickly for each pull request, and fully each night.
# Copy this file to .github/workflows/. The variables and secrets are explained in docs/ci.md of
# sotion-conformance.
name: Conformance

on:
  pull_request:
  schedule:
    - cron: "0 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  SOTION_BASE_URL: ${{ vars.SOTION_BASE_URL }}
  SOTION_SITE: ${{ vars.SOTION_SITE }}

jobs:
  conformance:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      # A skipped job would satisfy a required check, so one with no key has to fail.
      - name: Look for the key
        env:
          FOUND: ${{ secrets.SOTION_API_KEY != '' }}
        run: |
          if [ "$FOUND" != true ]; then
            echo "::error title=Not tested::There is no secret SOTION_API_KEY. Forks and Dependabot get none: review the change, and push it to a branch of this repository."
            exit 1
          fi

      - uses: actions/checkout@de0fac2e4500dabe0009e67214ff5f5447ce83dd # v6.0.2
        with:
          persist-credentials: false

      - name: Install sotion-conformance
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
      # run would live on and hold its ledger, and the clean-up below would leave it alone.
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
            --junit out/junit.xml --html out/report.html

      # This also finds what earlier jobs have left. It only warns, since it may meet the run of
      # another pull request. A cancelled job is ended after five minutes.
      - name: Clean up
        if: always() && steps.test.outcome != 'skipped'
        env:
          SOTION_API_KEY: ${{ secrets.SOTION_API_KEY }}
        run: |
          if ! timeout --kill-after 10s 4m sotion-conformance cleanup; then
            echo "::warning title=Clean-up not finished::Test members may be on the site. A later job deletes them once their run has been idle for an hour."
          fi

      - name: Upload the reports
        if: always() && steps.test.outcome != 'skipped'
        uses: actions/upload-artifact@b7c566a772e6b6bfb58ed0dc250532a479d7789f # v6.0.0
        with:
          name: conformance-${{ github.run_attempt }}
          path: out
          if-no-files-found: ignore

