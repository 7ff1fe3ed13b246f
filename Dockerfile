# Any image that has Go and a shell can build this one.
ARG BUILDER=golang:1.26
FROM ${BUILDER} AS build
WORKDIR /src
COPY . .
ARG VERSION=""
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=${VERSION}" -o /out/zcamp ./cmd/zcamp \
    && mkdir /out/data

FROM scratch
COPY --from=build /out/zcamp /zcamp
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
WORKDIR /data
# A published port does not arrive on loopback. Protected mode stays on, so other
# hosts are refused until there is a password.
ENV ZCAMP_BIND="* -::*"
EXPOSE 6379
HEALTHCHECK --interval=10s --timeout=5s --start-period=5m CMD ["/zcamp", "healthcheck"]
ENTRYPOINT ["/zcamp"]
