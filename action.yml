name: rtosemu
description: Builds and caches rtosemu, puts it on the PATH, and holds firmware to its cycle budgets.
inputs:
  budgets:
    description: The budget file to check. Empty only installs rtosemu.
    default: rtosemu.toml
  firmware:
    description: The image to check, if it is not the one that the budget file names.
    default: ""
runs:
  using: composite
  steps:
    - id: source
      shell: bash
      run: |
        cd "$GITHUB_ACTION_PATH"
        sum=$( (cat /etc/os-release; find . -type f ! -path './.git/*' ! -path './build/*' -print0 | sort -z | xargs -0 sha256sum) | sha256sum)
        echo "key=${sum%% *}" >> "$GITHUB_OUTPUT"
    - id: cache
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/rtosemu-bin
        key: rtosemu-${{ runner.arch }}-${{ steps.source.outputs.key }}
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/setup-go@v5
      with:
        go-version: "1.26"
        cache: false
    - if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      run: |
        make -C "$GITHUB_ACTION_PATH" build
        install -D "$GITHUB_ACTION_PATH/build/rtosemu" "$RUNNER_TEMP/rtosemu-bin/rtosemu"
    - shell: bash
      run: echo "$RUNNER_TEMP/rtosemu-bin" >> "$GITHUB_PATH"
    - if: inputs.budgets != ''
      shell: bash
      env:
        BUDGETS: ${{ inputs.budgets }}
        FIRMWARE: ${{ inputs.firmware }}
      run: rtosemu check "$BUDGETS" ${FIRMWARE:+--firmware "$FIRMWARE"} --markdown - >> "$GITHUB_STEP_SUMMARY"
