# A tag such as v0.3.0 publishes the tarball, the image and the chart.
#
# The project has no registry of its own. Set the repository's variable REGISTRY to yours, with its
# path, as in registry.example.com/platform, and the secrets REGISTRY_USER and REGISTRY_PASSWORD.
name: Release

on:
  push: { tags: ['v[0-9]*'] }

permissions: { contents: read }

env:
  REGISTRY: ${{ vars.REGISTRY }}

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - id: version
        name: Check that the tag, the package and the chart have one version
        run: |
          : "${REGISTRY:?Set the variable REGISTRY, as the top of this workflow says.}"
          package=$(node -p 'require("./package.json").version')
          chart=$(awk '/^(version|appVersion):/ { print $2 }' deploy/helm/slo/Chart.yaml | sort -u)
          if [ "v$package" != "$GITHUB_REF_NAME" ] || [ "$chart" != "$package" ]; then
            echo "::error::Set version in package.json, and version and appVersion in Chart.yaml, to ${GITHUB_REF_NAME#v}."
            exit 1
          fi
      - run: npm ci && npm test

  publish:
    needs: test
    runs-on: ubuntu-latest
    permissions: { contents: write }
    steps:
      - uses: actions/checkout@v4
        with: { persist-credentials: false }
      - uses: actions/setup-node@v4
        with: { node-version: 22 }
      - name: Pack the tarball
        run: mkdir release && npm ci && npm pack --pack-destination release
      - id: chart
        name: Pack the chart, with the published image as its default
        run: |
          sed -i -e '/# A placeholder/d' -e "s|registry.example.com/slo|$REGISTRY/slo|" deploy/helm/slo/values.yaml
          helm package deploy/helm/slo --destination chart
          cp chart/*.tgz "release/slo-chart-${GITHUB_REF_NAME#v}.tgz"
      - name: Sign in to the registry
        env:
          REGISTRY_USER: ${{ secrets.REGISTRY_USER }}
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD }}
        run: |
          docker login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<<"$REGISTRY_PASSWORD"
          helm registry login "${REGISTRY%%/*}" --username "$REGISTRY_USER" --password-stdin <<<"$REGISTRY_PASSWORD"
      - name: Push the image
        run: |
          docker buildx create --use
          docker buildx build --platform linux/amd64,linux/arm64 --tag "$REGISTRY/slo:${GITHUB_REF_NAME#v}" --push .
      - name: Push the chart
        run: helm push chart/*.tgz "oci://$REGISTRY/charts"
      - name: Publish the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" release/* --verify-tag --notes 'CHANGELOG.md has the changes and the upgrade steps.'
