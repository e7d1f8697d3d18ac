# The base needs Python 3.11 with pip.
ARG BASE_IMAGE
FROM $BASE_IMAGE
ARG PIP_INDEX_URL
COPY requirements.txt /opt/codac/
RUN python3 -m pip install --no-cache-dir -r /opt/codac/requirements.txt \
    && python3 -c 'from codac import CtcLohner'
