"""The third job: policies × settings × replications, on every core, resumable after a kill."""
