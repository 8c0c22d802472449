FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
RUN GOARCH=$TARGETARCH make build && mkdir /empty

FROM scratch
COPY --from=build /src/crabdb /usr/local/bin/crabdb
COPY deploy/container.toml /app/crabdb.toml
COPY --from=build --chown=65532:65532 /empty /app/data
COPY --from=build --chown=65532:65532 /empty /tmp
USER 65532:65532
WORKDIR /app
ENV CRABDB_CONFIG=/app/crabdb.toml
VOLUME /app/data
EXPOSE 7227
HEALTHCHECK --interval=10s --timeout=10s --start-period=5m CMD ["/usr/local/bin/crabdb", "health"]
ENTRYPOINT ["/usr/local/bin/crabdb"]
CMD ["serve"]
