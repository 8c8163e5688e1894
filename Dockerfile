# Any image with Node 20 or later, npm and a shell.
ARG BASE=node:22-slim

# What it builds is plain JavaScript, so one build serves every platform.
FROM --platform=$BUILDPLATFORM ${BASE} AS build
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build \
  && npm prune --omit=dev --ignore-scripts --no-audit --no-fund \
  && find node_modules -type f \( -name '*.map' -o -name '*.ts' -o -name '*.[cm]ts' \) -delete \
  && mkdir -p /image/opt/slo /image/bin /image/data \
  && mv LICENSE bin dist node_modules package.json slo-specs /image/opt/slo \
  && ln -s /opt/slo/bin/slo.js /image/bin/slo

FROM ${BASE}
COPY --from=build /image/opt/ /opt/
COPY --from=build /image/bin/ /usr/local/bin/
COPY --from=build --chown=65532:65532 /image/data /data

# slo writes only here, so the root file system can be read-only.
ENV XDG_DATA_HOME=/data
VOLUME /data

# A number, since Kubernetes cannot tell from a name that it is not root.
USER 65532:65532
WORKDIR /etc/slo
EXPOSE 9797
ENTRYPOINT ["slo"]
CMD ["--help"]
