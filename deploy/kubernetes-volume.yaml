# The volume that holds the store. It has a file of its own, so that it outlasts every sweep.
# Deleting this claim deletes the store.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: pvbench-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
