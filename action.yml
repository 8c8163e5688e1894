name: slo
description: Gate a release on its error budget, or run any other slo command

inputs:
  command:
    description: What follows `slo`. Quotes group words, and nothing is expanded.
    default: check --output github
  url:
    description: The Prometheus server. By default, SLO_URL or the config file's.
  token:
    description: A bearer token for that server. By default, SLO_TOKEN.
  waive:
    description: A reason to let a breach through the gate. Empty waives nothing.
  working-directory:
    description: Where to look for slo-specs and slo.config.yaml.
    default: .
  cache-key:
    description: Runs with the same key share a ledger. Give each leg of a matrix its own.
    default: ${{ github.job }}

outputs:
  outcome:
    description: passed, failed, unknown (slo could not tell) or invalid (a mistake in the command or a spec)
    value: ${{ steps.run.outputs.outcome }}
  exit-code:
    description: The exit code of slo
    value: ${{ steps.run.outputs.exit-code }}

# Inputs reach the scripts only as variables. Written into a script, they would run as code.
runs:
  using: composite
  steps:
    - id: install
      shell: bash
      run: '"$GITHUB_ACTION_PATH/deploy/action/install.sh"'

    - uses: actions/cache/restore@v4
      with:
        path: ${{ steps.install.outputs.data }}
        key: slo/${{ inputs.cache-key }}/${{ steps.install.outputs.use }}
        restore-keys: slo/${{ inputs.cache-key }}/

    - id: run
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_URL: ${{ inputs.url }}
        INPUT_TOKEN: ${{ inputs.token }}
        INPUT_WAIVE: ${{ inputs.waive }}
        DATA_FOLDER: ${{ steps.install.outputs.data }}
      run: '"$GITHUB_ACTION_PATH/deploy/action/run.sh"'

    # A gate that failed has counted too.
    - if: always() && steps.run.outputs.outcome != ''
      uses: actions/cache/save@v4
      with:
        path: ${{ steps.install.outputs.data }}
        key: slo/${{ inputs.cache-key }}/${{ steps.install.outputs.use }}
