# What `omegawatch deploy` registers, for teams that keep deployments in YAML. Both paths must be
# absolute, and valid on the workers, which need omegawatch installed:
#
#   export OMEGAWATCH_CONFIG=/srv/omegawatch/omegawatch.toml OMEGAWATCH_HOME=/srv/omegawatch/home
#   prefect worker start --pool omegawatch --type process &
#   prefect --no-prompt deploy --all --prefect-file prefect.yaml
name: omegawatch

# Without this, Prefect stores the deploying folder's path and looks for it on the worker.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: product
    entrypoint: omegawatch.flows.monthly:monthly
    work_pool: &pool
      name: omegawatch
    parameters: &parameters
      request:
        config: "{{ $OMEGAWATCH_CONFIG }}"
      home: "{{ $OMEGAWATCH_HOME }}"
    # Daily from the feed's release day: 6 for ERA5, 10 for CORe and index tables.
    schedules:
      - cron: "0 6 6-31 * *"
        timezone: UTC
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW

  - name: product
    entrypoint: omegawatch.flows.backfill:backfill
    work_pool: *pool
    parameters: *parameters
