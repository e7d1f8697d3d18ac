# Packs an executable that is already built. The base needs a C library at least as new as the builder's.
#   docker build --build-arg BASE_IMAGE=debian:stable-slim -f docker/arch-run/Dockerfile -t arch-run FOLDER
# FOLDER holds the executable `arch-run`.
ARG BASE_IMAGE
FROM $BASE_IMAGE
COPY arch-run /usr/local/bin/arch-run
ENTRYPOINT ["/usr/local/bin/arch-run"]
