"""A mock S3 on loopback, with dummy keys. Nothing here may reach another host."""

import logging
import os
import uuid
from contextlib import contextmanager

import pytest

ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "dummy-id",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}


class MockS3:
    def __init__(self, endpoint):
        from botocore.config import Config
        from botocore.session import Session

        self.endpoint = endpoint
        self.client = Session().create_client(
            "s3",
            "us-east-1",
            endpoint_url=endpoint,
            aws_access_key_id="dummy-id",
            aws_secret_access_key="dummy-secret",
            config=Config(proxies={}),
        )

    def url(self, bucket):
        return f"s3://{bucket}/some/prefix?endpoint={self.endpoint}&region=us-east-1"

    def new_bucket(self):
        self.client.create_bucket(Bucket=(name := uuid.uuid4().hex))
        return name

    def keys(self, bucket):
        return [item["Key"] for item in self.client.list_objects_v2(Bucket=bucket).get("Contents", ())]


@contextmanager
def mock_s3():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        from moto.server import ThreadedMotoServer

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        try:
            yield MockS3(f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        finally:
            server.stop()
