# Build it in the unpacked archive of the static program, which has a copy of this file:
#   docker build -t rtugate .
FROM scratch
LABEL org.opencontainers.image.title=rtugate \
      org.opencontainers.image.description="Modbus TCP-to-RTU gateway"
COPY rtugate /usr/bin/rtugate
COPY NOTICES rtugate.cdx.json /usr/share/doc/rtugate/
USER 10502:10502
EXPOSE 502 9502
# Without this, Docker takes the signal for a reload as a stop, and restarts it no more.
STOPSIGNAL SIGTERM
HEALTHCHECK --interval=30s --timeout=10s --start-period=10s CMD ["/usr/bin/rtugate", "health"]
ENTRYPOINT ["/usr/bin/rtugate"]
CMD ["run", "--config", "/etc/rtugate/rtugate.json"]
