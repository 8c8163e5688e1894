#!/usr/bin/env bash
# Runs the action's command, sets its outputs, and exits as slo did.
set -uo pipefail

finish() {
  local outcome
  case $1 in
    0) outcome=passed ;;
    1) outcome=failed ;;
    2) outcome=invalid ;;
    *) outcome=unknown ;;
  esac
  printf 'outcome=%s\nexit-code=%s\n' "$outcome" "$1" >>"$GITHUB_OUTPUT"
  exit "$1"
}

# xargs splits words and reads quotes as a shell does, but expands and runs nothing in them.
words=$RUNNER_TEMP/slo/words
if [ -z "${INPUT_COMMAND//[[:space:]]/}" ] || ! xargs printf '%s\0' <<<"$INPUT_COMMAND" >"$words"; then
  echo '::error::The input "command" is empty, or has a quote that is not closed.'
  finish 2
fi
args=()
while IFS= read -r -d '' word; do args+=("$word"); done <"$words"
[ -z "$INPUT_WAIVE" ] || args+=("--waive=$INPUT_WAIVE")

[ -z "$INPUT_URL" ] || export SLO_URL=$INPUT_URL
[ -z "$INPUT_TOKEN" ] || export SLO_TOKEN=$INPUT_TOKEN
export SLO_LEDGER_DIR=${SLO_LEDGER_DIR:-$DATA_FOLDER/ledger}
export SLO_NOTIFY_STATE=${SLO_NOTIFY_STATE:-$DATA_FOLDER/notified.json}

slo "${args[@]}"
finish $?
