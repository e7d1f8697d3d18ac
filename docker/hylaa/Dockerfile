# The base needs Python 3.11 with pip.
ARG BASE_IMAGE
FROM $BASE_IMAGE
ARG PIP_INDEX_URL
COPY requirements.txt smoke.py /opt/hylaa/
# The smoke test compiles just the modules that Hylaa imports, so that no timed run has to.
RUN python3 -m pip install --no-cache-dir --no-compile -r /opt/hylaa/requirements.txt \
    && PYTHONDONTWRITEBYTECODE= python3 /opt/hylaa/smoke.py
