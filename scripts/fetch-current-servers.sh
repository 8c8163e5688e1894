#!/usr/bin/env bash
# Unpacks Prometheus 3, VictoriaMetrics and Alertmanager from Debian unstable into the user's cache,
# and prints the folder to put first on PATH. Needs no root, and leaves the system's packages alone.
set -euo pipefail

SERVERS=(prometheus promtool victoria-metrics prometheus-alertmanager)
KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg
target=${XDG_CACHE_HOME:-$HOME/.cache}/slo/programs/debian-unstable

fail() {
  echo "$1" >&2
  exit 1
}

# The mirror that this machine already gets Debian from.
find_mirror() {
  local mirrors
  mirrors=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Identifier: Packages')
  grep -m 1 '/debian/\?$' <<<"$mirrors"
}

# A whole apt configuration in one folder, whose only source is unstable.
configure_apt() {
  mkdir -p "$1"/{lists/partial,sources.list.d}
  echo "deb [signed-by=$KEYRING] $2 unstable main" >"$1/sources.list"
  cat >"$1/apt.conf" <<CONFIG
Dir::Etc::SourceList "$1/sources.list";
Dir::Etc::SourceParts "$1/sources.list.d";
Dir::State::Lists "$1/lists";
Dir::State::Status "/dev/null";
Dir::Cache "$1";
Acquire::Languages "none";
APT::Sandbox::User "$(id -un)";
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
CONFIG
}

unpack_servers() {
  local mirror package name
  command -v apt-get >/dev/null && [ -f "$KEYRING" ] && mirror=$(find_mirror) ||
    fail 'This machine has no Debian package source.'
  mkdir -p "$(dirname "$target")"
  work=$(mktemp -d "$target.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  configure_apt "$work" "$mirror"
  cd "$work"
  apt-get -qq --config-file apt.conf update
  apt-get -qq --config-file apt.conf download "${SERVERS[@]}"
  for package in *.deb; do dpkg-deb --extract "$package" root; done

  # Debian's Alertmanager reads its templates from a fixed folder, which an unpacked one lacks. The
  # tests put them in its working folder, so the path is made relative, at the same length.
  LC_ALL=C sed -i 's#/\(usr/share/prometheus/alertmanager\)#\1/#g' root/usr/bin/prometheus-alertmanager

  for name in "${SERVERS[@]}"; do
    "root/usr/bin/$name" --version &>/dev/null || fail "$name of unstable does not run on this system."
  done
  mv --no-target-directory root "$target"
}

[ -d "$target" ] || unpack_servers >&2
echo "$target/usr/bin"
