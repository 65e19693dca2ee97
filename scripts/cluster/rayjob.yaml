# For KubeRay 1.6 or later:  kubectl apply -f scripts/cluster/rayjob.yaml
# Build the image from rayproject/ray:2.61.0-py311, with `pip install .` run in a clone.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tipping-results
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: 10Gi}}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: tipping
spec:
  entrypoint: tipping sweep experiment=ttu ray=cluster out=/results/ttu
  backoffLimit: 3  # Each retry gets a new cluster, and resumes from the volume.
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          securityContext: {fsGroup: 100}  # The image's group, so that it can write to the volume.
          containers:
            - name: head
              image: tipping-sweeps:0.1.0
              resources: {limits: {cpu: 2, memory: 8Gi}}
              volumeMounts: [{name: results, mountPath: /results}]
          volumes: [{name: results, persistentVolumeClaim: {claimName: tipping-results}}]
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 1
        maxReplicas: 20
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: tipping-sweeps:0.1.0
                resources: {limits: {cpu: 8, memory: 8Gi}}
