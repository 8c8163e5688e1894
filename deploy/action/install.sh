#!/usr/bin/env bash
# Builds slo from the action's own checkout, so that the version is the one in `uses`, and puts it
# on the job's PATH. It uses the runner's Node, since setup-node would change the whole job's.
set -euo pipefail

if ! node -e 'process.exit(parseInt(process.versions.node) >= 20 ? 0 : 1)'; then
  echo '::error::slo needs Node 20 or later. Run actions/setup-node before this step.'
  exit 2
fi

cd "$GITHUB_ACTION_PATH"
if [ ! -d dist ]; then
  npm ci --include=dev --ignore-scripts --no-audit --no-fund
  npm run build --silent
fi

home=$RUNNER_TEMP/slo
mkdir -p "$home/bin" "$home/data"
printf '#!/usr/bin/env bash\nexec node %q "$@"\n' "$PWD/bin/slo.js" >"$home/bin/slo"
chmod +x "$home/bin/slo"
echo "$home/bin" >>"$GITHUB_PATH"

# A cache entry cannot be replaced, so each use of the action saves under a key of its own.
{
  echo "data=$home/data"
  echo "use=$GITHUB_RUN_ID-$(node -p 'crypto.randomUUID()')"
} >>"$GITHUB_OUTPUT"
