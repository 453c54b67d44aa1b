# From a scan to a rock, from a rock to its parts, and from a scan or a core report to a recipe.


rule import_scan:
    """Read a scan, crop and threshold it as the config says, and store it with its pores as 0."""
    input:
        scan=outside(users_files.scan),
        trusted_since=trusted_since("{sample}"),
    output:
        record="<results>/samples/{sample}/import.npz",
        volume=large("<results>/volumes/{sample}.tif"),
    log:
        "<results>/logs/{sample}/import.log",
    wildcard_constraints:
        sample=SCANS,
    conda:
        ENVIRONMENT
    resources:
        **requests(costs.scan),
    params:
        scan_and_options=flags(options.scan),
        scan_file=state_of(users_files.scan),
        code=source_hash("scans"),
    shell:
        "liets convert {params.scan_and_options}"
        " -o {output.volume:q} --record {output.record:q} --threads {threads} --log {log:q}"


rule cut_part:
    """Cut one subvolume. It is read from the scan's own file where it can be, so that no job needs the whole scan."""
    input:
        whole=files(steps.whole_volume),  # volumes/WHOLE.tif
        preview=files(steps.preview_of_whole),
        scan=outside(users_files.scan),
        trusted_since=trusted_since("{sample}"),
    output:
        record="<results>/samples/{sample}/import.npz",
        volume=large("<results>/volumes/{sample}.tif"),
    log:
        "<results>/logs/{sample}/part.log",
    wildcard_constraints:
        sample=PARTS,
    conda:
        ENVIRONMENT
    resources:
        **requests(costs.part),
    params:
        options=flags(options.part),
        scan_file=state_of(users_files.scan),
        code=source_hash("scans"),
    shell:
        "liets convert {input.whole:q} {params.options}"
        " -o {output.volume:q} --record {output.record:q} --threads {threads} --log {log:q}"


rule fit_recipe:
    """Fit the recipe of a twin to the geometry of a scan."""
    input:
        volume="<results>/volumes/{sample}.tif",
        preview="<results>/samples/{sample}/preview.npz",
    output:
        record="<results>/samples/{sample}/twin.npz",
        recipe="<results>/samples/{sample}/twin.yaml",
    log:
        "<results>/logs/{sample}/fit.log",
    wildcard_constraints:
        sample=OWN_SAMPLES,
    priority: 2
    conda:
        ENVIRONMENT
    threads: threads_if_long(costs.twin)
    resources:
        **requests(costs.twin),
    params:
        options=flags(options.twin),
        code=source_hash("fitting"),
    shell:
        "liets fit {input.volume:q} {params.options}"
        " -o {output.recipe:q} --record {output.record:q} --threads {threads} --log {log:q}"


rule fit_family:
    """Fit five recipes to the numbers of a core report. family.yaml is the middle member's."""
    input:
        mercury=outside(users_files.mercury_table),
        trusted_since=trusted_since("{sample}"),
    output:
        record="<results>/samples/{sample}/family.npz",
        recipe="<results>/samples/{sample}/family.yaml",
        others=expand("<results>/samples/{{sample}}/family.member{number}.yaml", number=OTHER_MEMBERS),
        lining="<results>/samples/{sample}/family.materials.yaml",
    log:
        "<results>/logs/{sample}/family.log",
    wildcard_constraints:
        sample=CORE_REPORTS,
    priority: 2
    conda:
        ENVIRONMENT
    threads: threads_if_long(costs.family)
    resources:
        **requests(costs.family),
    params:
        options=flags(options.family),
        mercury_file=state_of(users_files.mercury_table),
        code=source_hash("fitting"),
    shell:
        "liets fit {params.options} -o {output.recipe:q} --record {output.record:q} --threads {threads} --log {log:q}"
