"""Clients that ask for one site's year after another, with no pause. SITES and YEAR come from the environment."""

import os
import random

from locust import FastHttpUser, task


class Reader(FastHttpUser):  # type: ignore[misc]
    @task  # type: ignore[untyped-decorator]
    def year(self) -> None:
        site_no = random.randrange(int(os.environ["SITES"]))
        self.client.get(f"/v1/sites/site-{site_no:04}/years/{os.environ['YEAR']}", name="year")
