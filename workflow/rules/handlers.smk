# What happens before the first job and after the last. A dry run does none of it.
from liets.study.run import Run

# A storage plugin, or a parent workflow's `prefix`, moves the results folder.
PLAN.folder = Path(str(rules.record_study.output[0])).parent
RUN = Run(workflow, PRODUCTS, STATE, FULL_CONFIG)


def without_traceback(handler):
    try:
        handler()
    except (LietsError, OSError) as error:
        stop(error)


onstart:
    # Refuse to run beside another run on the same results.
    without_traceback(RUN.start)


onsuccess:
    # Set aside any file that this config does not give.
    without_traceback(RUN.succeed)


onerror:
    # Report the samples that did not fail, and name those that did.
    without_traceback(RUN.fail)
