# From the repository's root: docker build -f docker/Dockerfile -t keyward .
ARG NODE_VERSION=22

# The full image has the compilers that better-sqlite3 needs where its prebuilt binary cannot be had.
FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /app
COPY .npmrc package.json package-lock.json ./
COPY scripts scripts
# The variable keeps npm's prepare step from building before the sources are here.
RUN KEYWARD_INSTALLING=1 npm ci --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:${NODE_VERSION}-bookworm-slim
ENV NODE_ENV=production KEYWARD_HOST=0.0.0.0 KEYWARD_PORT=8080 KEYWARD_DATA_DIR=/data
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/main.js /usr/local/bin/keyward && install -d -o node -g node -m 700 /data
# The user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=6s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.KEYWARD_PORT}/readyz`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["keyward"]
CMD ["serve"]
