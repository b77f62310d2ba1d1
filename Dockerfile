# Not built by CI. docs/deploy.md has the set-up that is tested.
FROM python:3.11-slim
RUN --mount=target=/source pip install --no-cache-dir -c /source/constraints.txt /source \
    && useradd --system greenroom \
    && install -d -o greenroom -m 700 /data
USER greenroom
ENV GREENROOM_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["greenroom"]
CMD ["serve", "--host", "0.0.0.0"]
