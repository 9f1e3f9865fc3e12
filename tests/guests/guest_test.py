"""The base of the tests that read what one boot of a guest left behind."""

from driver import ProgramTest


class GuestTest(ProgramTest):
    jobs = {}

    def job(self, name, status=0):
        job = self.jobs[name]
        self.assertEqual(job.status, status, job.stderr)
        return job

    def outcome(self, name, status=0):
        return self.parse(self.job(name, status).stdout)
