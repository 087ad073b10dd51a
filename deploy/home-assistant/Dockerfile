FROM python:3.12-slim
COPY source /source
RUN pip install --no-cache-dir /source && rm -r /source
COPY run-and-release start.py /usr/local/bin/
ENV STATE_DIRECTORY=/data OPENBLAS_NUM_THREADS=1
CMD ["python", "/usr/local/bin/start.py", "/config/site.yaml", "/data/options.json", "http://supervisor"]
